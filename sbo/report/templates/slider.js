const slider = document.getElementById("beam-slider");
const layers = document.querySelectorAll("template[data-beam]");

slider.addEventListener("input", () => {
  const layer = layers[slider.valueAsNumber];
  const drawing = layer.content.firstElementChild.cloneNode(true);
  document.getElementById(slider.dataset.layer).replaceChildren(...drawing.childNodes);
  document.getElementById("beam-number").value = layer.dataset.beam;
  document.getElementById("beam-file").href = `plots/beam_${layer.dataset.beam}.svg`;
  slider.setAttribute("aria-valuetext", `beam ${layer.dataset.beam}`);
});

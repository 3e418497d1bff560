"""Run by the Python that has KiCad's module: write what KiCad sees in a board as JSON."""

import cmath
import json
import sys
from pathlib import Path

import pcbnew


def areas(shapes, origin):
    """Outlines in metres in the structure's axes, each with its holes."""

    def corners(chain):
        points = (chain.CPoint(index) for index in range(chain.PointCount()))
        return [((p.x - origin.x) * 1e-9, (origin.y - p.y) * 1e-9) for p in points]

    return [
        [
            corners(shapes.Outline(i)),
            [corners(shapes.Hole(i, j)) for j in range(shapes.HoleCount(i))],
        ]
        for i in range(shapes.OutlineCount())
    ]


def land(item, layer, origin):
    if isinstance(item, pcbnew.PAD) and item.GetShape() != pcbnew.PAD_SHAPE_CIRCLE:
        return areas(item.GetEffectivePolygon(layer), origin)
    width = item.GetSizeX() if isinstance(item, pcbnew.PAD) else item.GetWidth(layer)
    centre = complex(item.GetPosition().x - origin.x, origin.y - item.GetPosition().y)
    rim = ((centre + cmath.rect(width / 2, cmath.tau * n / 96)) * 1e-9 for n in range(96))
    return [[[(point.real, point.imag) for point in rim], []]]


def copper(board, origin):
    layers = []
    for layer in board.GetEnabledLayers().CuStack():
        found = []
        for zone in board.Zones():
            if zone.IsOnLayer(layer):
                found += areas(zone.GetFilledPolysList(layer), origin)
        for item in (*board.GetPads(), *(track.Cast() for track in board.GetTracks())):
            is_bare = isinstance(item, pcbnew.PAD) and item.GetAttribute() == pcbnew.PAD_ATTRIB_NPTH
            if item.IsOnLayer(layer) and item.FlashLayer(layer) and not is_bare:
                found += land(item, layer, origin)
        layers.append(found)
    return layers


def main(report, path):
    board = pcbnew.LoadBoard(path)
    origin = board.GetDesignSettings().GetAuxOrigin()
    seen = {
        "copper": copper(board, origin),
        "title": board.GetTitleBlock().GetTitle(),
        "texts": [
            (item.GetShownText(False), item.IsMirrored())
            for item in board.GetDrawings()
            if isinstance(item, pcbnew.PCB_TEXT)
        ],
        "vias": [
            (via.GetViaType() == pcbnew.VIATYPE_THROUGH, via.GetNetname())
            for via in (item.Cast() for item in board.GetTracks())
        ],
        "footprints": {
            part.Reference().GetShownText(False): {
                "value": part.Value().GetShownText(False),
                "back": part.IsFlipped(),
                "nets": [pad.GetNetname() for pad in part.Pads()],
            }
            for part in board.GetFootprints()
        },
    }
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    seen["refilled"] = copper(board, origin)
    Path(report).write_text(json.dumps(seen), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])

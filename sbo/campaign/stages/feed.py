"""Design the feed network of one beam."""

from dataclasses import replace

from sbo.campaign.feed import check_feed, feed_beam, feed_board
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.feed.design import check_feasible
from solvers.results.responses import EmbeddedPatterns


class DesignFeed(Stage):
    name = "feed"

    def applies(self) -> bool:
        return self.settings.feed is not None and not self.settings.has_copper_feed

    def check(self) -> None:
        settings = self.settings
        patterns = self.flow.starting_patterns if settings.array else None
        known = None if self.flow.simulates_array else getattr(patterns, "network", None)
        check_feed(settings, known)
        if isinstance(patterns, EmbeddedPatterns):
            # The project need not say how many ports its files or its element have.
            board = feed_board(settings)
            check_feasible(patterns.port_count, board, settings.frequency, settings.band)

    def run(self, result: CampaignResult) -> CampaignResult:
        table, design = self.settings.feed, result.design
        assert table is not None and design is not None
        network = getattr(result.patterns or self.flow.starting_patterns, "network", None)
        beam, board = design.beams[table.beam - 1], feed_board(self.settings)
        feed = feed_beam(design.model, beam, board, table, network, self.bench.models.choose)
        return replace(result, feed=feed)

"""The campaign: its stages, in their order. A project gets those that apply to it."""

from sbo.campaign.stages.beams import DesignBeams
from sbo.campaign.stages.board import CorrectFeed
from sbo.campaign.stages.board_yield import EstimateYield
from sbo.campaign.stages.checks import CheckResult
from sbo.campaign.stages.coupling import CompareUncoupled
from sbo.campaign.stages.element import TuneElement
from sbo.campaign.stages.element_pattern import ElementPattern
from sbo.campaign.stages.envelope import ConfirmTapers, RefineScan, TaperBroadside
from sbo.campaign.stages.error_bars import BoundaryError, MeshError
from sbo.campaign.stages.feed import DesignFeed
from sbo.campaign.stages.large_array import ConfirmPrediction, PredictArray
from sbo.campaign.stages.repeat import RepeatOnFinerMesh, RepeatOnWitness
from sbo.campaign.stages.retune import Retune
from sbo.campaign.stages.scan_match import MatchInArray
from sbo.campaign.stages.secant import DesignBySecant
from sbo.campaign.stages.stage import Stage
from sbo.campaign.stages.superposition import DriveAllPorts, Superpose
from sbo.campaign.stages.tune_on_board import TuneOnBoard
from sbo.campaign.stages.whole_board import SimulateBoard

STAGES: tuple[type[Stage], ...] = (
    TuneElement,
    EstimateYield,
    MatchInArray,
    TaperBroadside,
    Retune,
    RefineScan,
    ConfirmTapers,
    DesignBySecant,
    Superpose,
    PredictArray,
    DesignBeams,
    ConfirmPrediction,
    DriveAllPorts,
    CompareUncoupled,
    DesignFeed,
    CorrectFeed,
    TuneOnBoard,
    SimulateBoard,
    ElementPattern,
    MeshError,
    BoundaryError,
    RepeatOnFinerMesh,
    RepeatOnWitness,
    CheckResult,
)

"""All the records of a run. Only the loop, and what stands above it, takes them all at once."""

from ..aggregates.outputs import Outputs
from ..evaluations.error_codes import ErrorCodes
from ..evaluations.jobs import Jobs
from ..evaluations.sampling import Sampling
from ..failures.counts import FailureCounts
from ..failures.history import FailureHistory
from ..models.accuracy import Accuracy
from ..models.lagrange import Polynomials
from ..models.least_change import LeastChange
from ..models.merit import Merit
from ..models.models import Models
from ..noise.detection import Noise
from ..noise.regression import Regression
from ..parallel.batch import Batch
from ..runtime import Record, Vector, array
from ..runtime.records import SCRATCH
from ..space.frame import Frame
from ..space.points import Points
from ..space.scales import Scales
from ..steps.polishing import Polishing
from ..steps.radii import Radii
from ..steps.review import Review
from ..steps.trial import Trial
from .progress import Progress
from .stopping import Stopping


class State(Record):
    scales: Scales
    frame: Frame
    points: Points
    models: Models
    merit: Merit
    accuracy: Accuracy
    outputs: Outputs

    radii: Radii
    trial: Trial
    polishing: Polishing
    review: Review

    jobs: Jobs
    sampling: Sampling
    error_codes: ErrorCodes
    batch: Batch

    outcomes: FailureCounts
    chart: FailureHistory
    noise: Noise
    regression: Regression

    progress: Progress
    stopping: Stopping

    # Each kind of model's own. Only the parts of that kind use it, and the others have no room.
    least_change: LeastChange
    polynomials: Polynomials

    work: Vector = array(SCRATCH)  # see `linalg`

from . import pgm as pgm
from .analysis.check import check as check
from .analysis.inference import infer as infer
from .errors import FileError as FileError
from .errors import ImpossibleEvidenceError as ImpossibleEvidenceError
from .errors import MissingExtraError as MissingExtraError
from .errors import ModelError as ModelError
from .errors import OptionError as OptionError
from .errors import RippleError as RippleError
from .errors import RippleWarning as RippleWarning
from .errors import ScenarioError as ScenarioError
from .errors import TooLargeError as TooLargeError
from .io.bundled import example as example
from .io.bundled import examples as examples
from .io.files import load as load
from .io.files import load_scenario as load_scenario
from .io.files import save as save
from .model.chains import MarkovChain as MarkovChain
from .model.model import Model as Model
from .model.scenario import MitigationOption as MitigationOption
from .model.scenario import Scenario as Scenario

__version__: str

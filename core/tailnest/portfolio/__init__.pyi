from .document import Portfolio as Portfolio
from .ledger import Ledger as Ledger
from .ledger import ledger_of as ledger_of
from .moves import Journey as Journey
from .moves import Moves as Moves
from .revaluation import Revaluation as Revaluation

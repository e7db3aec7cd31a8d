from .document import Portfolio as Portfolio
from .ledger import Ledger as Ledger
from .ledger import open_ledgers as open_ledgers
from .moves import Journey as Journey
from .moves import Moves as Moves
from .moves import moves_of as moves_of
from .revaluation import Revaluation as Revaluation

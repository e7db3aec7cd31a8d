from .datasets import File as File
from .datasets import read as read
from .holdings.document import Holdings as Holdings
from .holdings.document import HoldingsOptions as HoldingsOptions
from .holdings.reader import read_holdings as read_holdings
from .options import DateOrder as DateOrder
from .options import ReadOptions as ReadOptions
from .options import Times as Times

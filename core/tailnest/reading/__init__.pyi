from .datasets import File as File
from .datasets import read as read
from .holdings.reader import Holdings as Holdings
from .holdings.reader import read_holdings as read_holdings
from .options import DateOrder as DateOrder
from .options import ReadOptions as ReadOptions
from .options import Times as Times

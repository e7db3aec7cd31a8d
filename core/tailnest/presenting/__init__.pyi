from .csv_file import result_csv as result_csv
from .descriptions import describe_result as describe_result
from .tables import Json as Json
from .tables import ResultTable as ResultTable
from .wording import written as written

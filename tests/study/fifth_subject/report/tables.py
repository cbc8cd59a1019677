from osmostudy.feed.subject import SUBJECT

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import View, columns

SWEEP_COLUMNS = columns("van_t_hoff")
VIEW = View("Feeds", SWEEP_COLUMNS)


def write_feeds(records, out):
    write_table(named_table(records, SUBJECT.schema), VIEW, out)

from typing import ClassVar

from osmostudy.feed.report.tables import VIEW
from osmostudy.feed.subject import SUBJECT

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table


class FeedResults(Results):
    schemas: ClassVar = {"summary": SUBJECT.schema}
    picture: ClassVar = "feed.png"

    def tables(self):
        return [Table(self.summary, VIEW)]


read = FeedResults

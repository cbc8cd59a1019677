from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd
from osmostudy.feed.report.tables import VIEW
from osmostudy.feed.subject import SUBJECT

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table


@dataclass(frozen=True, repr=False)
class FeedResults(Results):
    summary: pd.DataFrame
    folder: Path

    schemas: ClassVar = {"summary": SUBJECT.schema}
    picture: ClassVar = "feed.png"

    def tables(self):
        return [Table(self.summary, VIEW)]


read = FeedResults.read

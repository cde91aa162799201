"""Reference values and data for the tests."""

import csv
import json
from pathlib import Path

HERE = Path(__file__).parent


def rows(path):
    """The rows of a CSV file under tests/, with JSON and numbers parsed."""

    def parse(text):
        try:
            return json.loads(text)
        except ValueError:
            return text or None

    with open(HERE / path, newline="") as file:
        return [{key: parse(text) for key, text in row.items()} for row in csv.DictReader(file)]

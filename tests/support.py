"""Reference values and data for the tests."""

import csv
import json
from pathlib import Path

import bayeslife as bl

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


def field_data():
    """Six failures among many units of all ages that are still in service."""
    times = [230, 334, 423, 990, 1009, 1510, 150, 450, 750, 1050, 1450, 2050]
    return bl.LifeData.right_censored(
        times, [1] * 6 + [0] * 6, [1] * 6 + [560, 340, 360, 350, 80, 3]
    )

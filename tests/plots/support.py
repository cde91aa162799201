"""What the tests of plots share."""

import numpy as np
from matplotlib.figure import Figure

import bayeslife as bl
from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.models.model import model_of
from bayeslife.priors.defaults import resolve_priors


def new():
    return Figure().add_subplot()


def line(ax, label):
    (found,) = (each for each in ax.lines if label in each.get_label())
    return np.array(found.get_data(), float)


def band(ax):
    x, y = ax.collections[0].get_paths()[0].vertices.T
    t = np.unique(x)
    return t, np.array([y[x == at].min() for at in t]), np.array([y[x == at].max() for at in t])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def posterior(data, family, priors, **draws):
    family = bl.distribution(family, **{name: x[0] for name, x in draws.items()}).family
    prior = resolve_priors(model_of(family), data.batch, priors)
    points = Draws(prior, data.batch, {k: x[None] for k, x in draws.items()}, {}, 1)
    return bl.Posterior(PosteriorRecord(data, "nuts", points))


def in_view(ax, x, y):
    left, right, bottom, top = ax.axis()
    return np.all((left <= x) & (x <= right) & (min(bottom, top) <= y) & (y <= max(bottom, top)))

"""Tune a support vector classifier, beside random search: the PDFO paper's section 5.3 in small.

It needs scikit-learn, whose breast cancer data set it uses: python examples/tune_svc.py
"""

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import pdfo_py

# The variables are log10(C) and log10(gamma), in which the problem is well scaled.
LOWER, UPPER = np.array([-3.0, -6.0]), np.array([4.0, 1.0])
BUDGET = 40

features, labels = load_breast_cancer(return_X_y=True)
train, test, train_labels, test_labels = train_test_split(features, labels, random_state=0)


def classifier(x: NDArray[np.float64]) -> Pipeline:
    return make_pipeline(StandardScaler(), SVC(C=10 ** x[0], gamma=10 ** x[1]))


def loss(x: NDArray[np.float64]) -> float:
    """One minus the area under the ROC curve, by five-fold cross-validation."""
    return 1 - cross_val_score(classifier(x), train, train_labels, cv=5, scoring="roc_auc").mean()


def report(name: str, x: NDArray[np.float64], value: float, evaluations: int) -> None:
    accuracy = classifier(x).fit(train, train_labels).score(test, test_labels)
    print(
        f"{name:<14}{evaluations:>12}{10 ** x[0]:>10.3g}{10 ** x[1]:>10.3g}"
        f"{1 - value:>16.5f}{accuracy:>15.4f}"
    )


def main() -> None:
    samples = np.random.default_rng(0).uniform(LOWER, UPPER, size=(BUDGET, 2))
    bounds = list(zip(LOWER, UPPER, strict=True))
    # The score moves in steps, so a radius much below a twentieth of a decade shows nothing.
    result = pdfo_py.solve(loss, samples[0], bounds=bounds, maxfev=BUDGET, radius_final=0.05)
    losses = [loss(x) for x in samples]

    print(f"{'evaluations':>26}{'C':>10}{'gamma':>10}{'validation AUC':>16}{'test accuracy':>15}")
    report("start", samples[0], losses[0], 1)
    report("pdfo-py", result.x, result.fun, result.nfev)
    report("random search", samples[np.argmin(losses)], min(losses), BUDGET)


if __name__ == "__main__":
    main()

"""Tune a pipeline with `MRASSearchCV`, which takes the arguments of `RandomizedSearchCV`."""

from scipy.stats import loguniform, randint
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mras_adapters import MRASSearchCV

space = {
    "pca__n_components": randint(1, 31),
    "svc__C": loguniform(1e-2, 1e3),
    "svc__gamma": loguniform(1e-5, 1),
}
pipeline = make_pipeline(StandardScaler(), PCA(), SVC())
search = MRASSearchCV(pipeline, space, n_iter=25, cv=3, random_state=0)
search.fit(*load_breast_cancer(return_X_y=True))
print("Best parameters:", search.best_params_)
print(f"Best accuracy: {search.best_score_:.4f}")

"""GPyTorch's whitened sparse variational GP on a prepared table.

usage: gp.py TASK, a JSON object: folder, inducing, and optionally steps (the planned number) and mostSteps.
Prints a JSON list of points, whose score is the mean log probability of the test labels. Only training is timed.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import torch
from sklearn.cluster import KMeans

if not hasattr(torch.jit, "script"):
    torch.jit.script = lambda function: function  # GPyTorch 1.15 still expects it

import gpytorch  # noqa: E402

MARKS = [25, 50, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1200, 1400, 1600]
BATCH_ROWS = 512
LEARNING_RATE = 0.03

task = json.loads(sys.argv[1])
planned = task.get("steps", MARKS[-1])
torch.set_num_threads(2)
torch.manual_seed(1)


def read(name: str) -> tuple[np.ndarray, list[str]]:
    rows = [json.loads(line) for line in (Path(task["folder"]) / name).read_text().splitlines()]
    return np.array([[value for key, value in row.items() if key != "label"] for row in rows], np.float32), [
        row["label"] for row in rows
    ]


(train, train_labels), (test, test_labels) = read("train.jsonl"), read("test.jsonl")
classes = sorted(set(train_labels))
x, test_x = (torch.tensor((part - train.mean(0)) / train.std(0)) for part in (train, test))
y, test_y = (torch.tensor([classes.index(label) for label in part]) for part in (train_labels, test_labels))
is_binary = len(classes) == 2


class Classifier(gpytorch.models.ApproximateGP):
    """One kernel and one set of inducing points, shared by the classes."""

    def __init__(self, inducing: torch.Tensor):
        shape = torch.Size([] if is_binary else [len(classes)])
        posterior = gpytorch.variational.CholeskyVariationalDistribution(len(inducing), batch_shape=shape)
        strategy = gpytorch.variational.VariationalStrategy(self, inducing, posterior, learn_inducing_locations=True)
        if not is_binary:
            strategy = gpytorch.variational.IndependentMultitaskVariationalStrategy(strategy, len(classes))
        super().__init__(strategy)
        self.mean = gpytorch.means.ZeroMean()
        self.kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.RBFKernel())
        self.kernel.base_kernel.lengthscale = inducing.shape[1] ** 0.5

    def forward(self, rows: torch.Tensor):
        return gpytorch.distributions.MultivariateNormal(self.mean(rows), self.kernel(rows))


def score() -> float:
    model.eval()
    with torch.no_grad(), torch.random.fork_rng():
        latents = [model(rows) for rows in test_x.split(BATCH_ROWS)]
        if is_binary:
            chances = torch.cat([likelihood(latent).probs for latent in latents])
            probabilities = torch.stack([1 - chances, chances], 1)
        else:
            mean, variance = (torch.cat([getattr(part, name) for part in latents]) for name in ("mean", "variance"))
            probabilities = (mean + variance.sqrt() * torch.randn(256, 1, len(classes))).softmax(-1).mean(0)
    model.train()
    return probabilities[torch.arange(len(test_y)), test_y].clamp_min(1e-12).log().mean().item()


started = time.perf_counter()
model = Classifier(torch.tensor(KMeans(task["inducing"], n_init=1, max_iter=10, random_state=1).fit(x).cluster_centers_).float())
if is_binary:
    likelihood = gpytorch.likelihoods.BernoulliLikelihood()
else:
    likelihood = gpytorch.likelihoods.SoftmaxLikelihood(num_classes=len(classes), mixing_weights=False)
bound = gpytorch.mlls.VariationalELBO(likelihood, model, num_data=len(y))
optimiser = torch.optim.Adam(model.parameters(), lr=LEARNING_RATE)
decay = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, planned)
seconds, points = 0.0, []
for step in range(1, task.get("mostSteps", planned) + 1):
    rows = torch.randint(len(y), (BATCH_ROWS,))
    optimiser.zero_grad()
    (-bound(model(x[rows]), y[rows].float() if is_binary else y[rows])).backward()
    optimiser.step()
    decay.step()
    if step in MARKS:
        seconds += time.perf_counter() - started
        points.append({"sweeps": step, "seconds": seconds, "score": score()})
        started = time.perf_counter()
print(json.dumps(points))

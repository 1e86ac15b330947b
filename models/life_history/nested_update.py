"""Adds evidence to the posterior of nested effects, with no need of the rows behind it.

Given the slopes and SDs, that posterior is normal, and a node depends on the others only through
its parent. The nodes' means and variances therefore fix it, and new evidence takes one pass up
the tree and one down.
"""

import numpy as np

from lengthwise.models.backend import Array


class NestedPosterior:
    """Arrays are by node. A node's effect includes its ancestors', and the lowest level is 0.

    `mean` and `variance` are NaN for a node with no rows. `prior_variances` are by level, and are
    those of a node about its parent. The uppermost nodes have the parent -1.
    """

    def __init__(
        self, mean: Array, variance: Array, parents: Array, levels: Array, prior_variances: Array
    ) -> None:
        self._parents = parents
        self._by_level = [np.flatnonzero(levels == level) for level in range(len(prior_variances))]
        # The extra last element stands for the parent of the uppermost nodes, which is zero.
        mean = np.append(mean, 0.0)
        variance = np.append(variance, 0.0)
        prior = prior_variances[levels]
        for nodes in reversed(self._by_level):
            empty = nodes[np.isnan(mean[nodes])]
            mean[empty] = mean[parents[empty]]
            variance[empty] = variance[parents[empty]] + prior[empty]
        self.mean = mean[:-1]
        self.variance = variance[:-1]
        above = variance[parents]

        # A node follows a change in its parent by some share u, so its variance is
        # u * prior + u**2 * above. This is the positive root of that quadratic.
        root = 2 * self.variance / (prior + np.sqrt(prior**2 + 4 * above * self.variance))
        self._follows = np.minimum(root, 1.0)
        self._given_parent = self.variance - self._follows**2 * above

    @property
    def own_precision(self) -> Array:
        """That of the evidence which each node already has from below."""
        return (1 - self._follows) / self._given_parent

    def updated(self, precision: Array, pull: Array) -> tuple[Array, Array]:
        """Each node's new mean and variance.

        A node's new evidence has `precision`, and `pull` is that times its distance from `mean`.
        """
        precision = np.append(precision, 0.0)
        pull = np.append(pull, 0.0)
        shrink = np.ones(len(self.mean))
        for nodes in self._by_level:
            shrink[nodes] = 1 / (1 + self._given_parent[nodes] * precision[nodes])
            passed_up = self._follows[nodes] * shrink[nodes]
            parents = self._parents[nodes]
            np.add.at(precision, parents, passed_up * self._follows[nodes] * precision[nodes])
            np.add.at(pull, parents, passed_up * pull[nodes])

        shift, variance = np.zeros((2, len(precision)))
        for nodes in reversed(self._by_level):
            follows = self._follows[nodes] * shrink[nodes]
            parents = self._parents[nodes]
            given_parent = self._given_parent[nodes] * shrink[nodes]
            shift[nodes] = follows * shift[parents] + given_parent * pull[nodes]
            variance[nodes] = follows**2 * variance[parents] + given_parent
        return self.mean + shift[:-1], variance[:-1]

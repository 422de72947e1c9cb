"""A mixture of Gaussians on a line, differentiated by three arrays at once."""

import numpy as np
from scipy.special import logsumexp


def negative_log_likelihood(logits, means, log_sds, x):
    z = (x[:, None] - means) * np.exp(-log_sds)
    log_joint = logits - log_sds - 0.5 * z**2
    log_normaliser = logsumexp(logits) + 0.5 * np.log(2 * np.pi)
    return log_normaliser - np.mean(logsumexp(log_joint, axis=1))


if __name__ == "__main__":
    from mixture_ad import negative_log_likelihood_grad
    from scipy.special import softmax

    rng = np.random.default_rng(0)
    x = np.concatenate([rng.normal(-2.0, 0.5, 300), rng.normal(1.0, 1.0, 700)])
    params = np.array([[0.0, 0.0], [-1.0, 0.5], [0.0, 0.0]])
    for _ in range(200):
        params -= 0.5 * np.array(negative_log_likelihood_grad(*params, x))
    print("weights:", softmax(params[0]).round(2), "(true: 0.3, 0.7)")
    print("means:", params[1].round(2), "(true: -2, 1)")
    print("deviations:", np.exp(params[2]).round(2), "(true: 0.5, 1)")

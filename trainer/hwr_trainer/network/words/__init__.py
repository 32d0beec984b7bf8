"""The parts of the word network and of its training, which `network.training` puts together."""

"""Arabic text: the stored form of labels, the script's joining rules and the network's alphabet."""

"""The commands of hwr-train. They import the trainer only when they run, so that one that lacks
its extra can name it."""

"""From texts to features: tokens, stopwords, counts and word selection."""

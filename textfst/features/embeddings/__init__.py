"""A pretrained encoder's vectors as features.

``choosing`` settles which encoders to use, and ``loading`` opens each: ``hub`` finds its files,
``layout`` reads how to run them, and one of the ``backends`` runs them. ``encoder`` turns texts
into vectors, which ``source`` offers to the model. For ``static``, ``tables`` reads only an
encoder's first layer, and ``word_vectors`` offers that to training. The encoders' libraries are
imported only when they are needed.
"""

"""A pretrained encoder's vectors as features.

``choosing`` settles which encoders to use, and ``loading`` opens each: ``hub`` finds its files,
``layout`` reads how to run them, and one of the ``backends`` runs them. ``encoder`` turns texts
into vectors, which ``source`` offers to the model. The encoders' libraries are imported only when
one runs.
"""

"""Draw short clips whose objects, shadows and ghosts are known.

To teach the network something, draw it. A thing to find goes into `figures.py` and `casts.py`.
A thing to pass over goes into `scenes.py`, `dynamics.py`, `weather.py` or `camera.py`, and a fault
of the background into `fit.py`. Pictures are float32 RGB from 0 to 255.
"""

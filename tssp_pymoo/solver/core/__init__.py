"""The compiled core: trips, their timing, the objective's terms and the decoder."""

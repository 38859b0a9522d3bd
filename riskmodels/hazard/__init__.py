"""The hazard model of Kijima and Muromachi (1998): closed forms and exact moments."""

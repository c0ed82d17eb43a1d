"""Gait estimates from body-worn sensors, live on MQTT."""

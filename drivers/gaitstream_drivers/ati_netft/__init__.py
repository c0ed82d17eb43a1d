"""An ATI Net F/T box, with the force-torque sensor attached to it."""

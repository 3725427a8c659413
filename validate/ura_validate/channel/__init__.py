"""Traffic, powers, fading and noise: everything that the receiver must not see."""

from ura_validate.channel.users import Users, draw_users, receive_data, receive_pilots

__all__ = ["Users", "draw_users", "receive_data", "receive_pilots"]

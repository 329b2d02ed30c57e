"""How a simulated camera differs from one that keeps the standard and offers the least of it."""

from dataclasses import dataclass

from foa_ros.model.settings import Settings, flag, one_of, real, text

AUTHENTICATIONS = ('both', 'digest', 'token', 'none')
POSITIONS = ('true', 'goal', 'constant', 'none')
MOVE_STATUSES = ('true', 'absent', 'IDLE', 'MOVING', 'UNKNOWN')
REPLIES = ('sound', 'never', 'dripping', 'huge', 'malformed', 'entities', 'page', 'redirect')


@dataclass(frozen=True)
class Quirks(Settings):
    authentication: str = one_of('both', 'HTTP digest, UsernameToken, or both.', AUTHENTICATIONS)
    digest_hash: str = one_of('MD5', 'That of HTTP digest.', ('MD5', 'SHA-256'))
    nonce_seconds: float = real(300.0, 'After so long, the nonce of a digest is stale.')
    clock_offset: float = real(0.0, 'Seconds by which its clock is ahead.', -4e9, 4e9)
    only_z: bool = flag(False, "A token's time must end in `Z`.")
    secret_clock: bool = flag(False, 'Every call needs authentication, even that for the time.')

    has_services: bool = flag(True, 'False leaves only the older GetCapabilities.')
    has_ptz: bool = flag(True, 'False makes it a fixed camera.')
    has_absolute: bool = flag(True, 'False leaves only continuous moves.')
    has_degrees: bool = flag(False, 'It offers the spherical space beside the generic one.')
    status_in_degrees: bool = flag(False, 'With that, it is the default space, as of GetStatus.')
    address: str = text('', 'The `http://host:port` that it claims in XAddrs, and redirects to.')

    position: str = one_of('true', 'What GetStatus gives as the position.', POSITIONS)
    position_step: float = real(0.0, 'Radians to which it rounds the angles that it reports.')
    position_delay: float = real(0.0, 'Seconds by which its position is old.')
    move_status: str = one_of('true', 'Any other is stuck, or absent.', MOVE_STATUSES)
    wrong_pan: bool = flag(False, 'Its pan counts to the left, and it does not say so.')
    wrong_tilt: bool = flag(False, 'Its tilt counts downwards, and it does not say so.')
    reverse: bool = flag(False, 'Both count the other way, and its configuration says so.')
    e_flip: bool = flag(False, 'Past straight down or up, it reports the flipped angles.')

    clamps: bool = flag(False, 'A goal out of range is cut to it, and is no fault.')
    zoom_turns: bool = flag(False, 'A move of the zoom alone turns the head to 0, 0.')
    zoom_bend: float = real(1.0, 'The log of the focal length is even in zoom ** this.', 0.1, 10)
    zoomed_speed: float = real(1.0, 'The share of its speed that is left at full zoom.', 1e-3, 1)
    usual_timeout: float = real(5.0, 'Seconds of a ContinuousMove that states none.')
    whole_timeouts: bool = flag(False, 'A timeout with a fraction of a second is a fault.')

    delay: float = real(0.0, 'Seconds that a call takes: half before it acts, and half after.')
    reply: str = one_of('sound', 'How it answers. With `never` it does not act either.', REPLIES)
    keep_alive: bool = flag(True, 'False closes the connection after each reply.')

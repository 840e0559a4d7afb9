"""A window that shows pictures at a steady rate, and says which keys are down."""

import os

from ..configs.errors import ConfigError
from .geometry import Array

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
import pygame


class Window:
    def __init__(self, title: str, frames_a_second: float) -> None:
        try:
            pygame.display.init()
        except pygame.error as cause:
            raise ConfigError(f"cannot open a window: {cause}") from None
        self.title, self._rate, self._clock = title, frames_a_second, pygame.time.Clock()
        self.is_closed = False  # by its button, or by Escape
        self.pressed: set[str] = set()  # the names of the keys that have gone down since the picture before
        self.held: set[str] = set()

    def require_screen(self, instead: str) -> None:
        """With no display SDL draws into memory, and says nothing."""
        if pygame.display.get_driver() in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER"):
            raise ConfigError(f"there is no display to open a window on; {instead}")

    def show(self, picture: Array) -> None:
        pygame.display.init()  # another environment may have closed it
        size = picture.shape[1], picture.shape[0]
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != size:
            screen = pygame.display.set_mode(size)
        pygame.display.set_caption(self.title)
        pygame.surfarray.blit_array(screen, picture.swapaxes(0, 1))
        pygame.display.flip()
        self._clock.tick(self._rate)
        self._read_events()

    def close(self) -> None:
        pygame.display.quit()

    def _read_events(self) -> None:
        self.pressed = set()
        for event in pygame.event.get((pygame.QUIT, pygame.KEYDOWN, pygame.KEYUP)):
            if event.type == pygame.KEYDOWN:
                self.pressed.add(pygame.key.name(event.key))
                self.held.add(pygame.key.name(event.key))
            elif event.type == pygame.KEYUP:
                self.held.discard(pygame.key.name(event.key))
            self.is_closed |= event.type == pygame.QUIT or "escape" in self.pressed
        pygame.event.clear(pygame.MOUSEMOTION)

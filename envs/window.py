"""A window that shows pictures at a steady rate."""

import os

from .core.geometry import Array

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
import pygame


class Window:
    def __init__(self, title: str, frames_a_second: float) -> None:
        pygame.display.init()
        pygame.display.set_caption(title)
        self._rate, self._clock = frames_a_second, pygame.time.Clock()

    def show(self, picture: Array) -> None:
        pygame.display.init()  # another environment may have closed it
        size = picture.shape[1], picture.shape[0]
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != size:
            screen = pygame.display.set_mode(size)
        pygame.surfarray.blit_array(screen, picture.swapaxes(0, 1))
        pygame.event.pump()
        pygame.display.flip()
        self._clock.tick(self._rate)

    def close(self) -> None:
        pygame.display.quit()

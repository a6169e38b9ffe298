PATIENCE_MS = 90_000


def part(page, name):
    return page.locator(f"main:not([hidden]) [data-part={name}]")


def press(place, words):
    place.get_by_role("button", name=words, exact=True).first.click()

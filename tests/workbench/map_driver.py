"""Works the workbench's map with a real mouse and keyboard, in the site's coordinates."""

_MAP = "getElement(document.querySelector('.map'))"


class MapDriver:
    def __init__(self, page):
        self.page = page
        self.surface = page.locator(".map-surface")

    def ask(self, expression, argument=None):
        """The value of JavaScript, in which `map` is the component and `a` the argument."""
        return self.page.evaluate(f"a => {{ const map = {_MAP}; return {expression}; }}", argument)

    def wait(self, status="current"):
        self.page.wait_for_selector(f".map[data-status={status}]")

    def wait_for(self, expression, argument=None):
        self.page.wait_for_function(
            f"a => {{ const map = {_MAP}; return {expression}; }}", arg=argument
        )

    def shapes(self):
        """By name, without the remark that a new record has example values."""
        return {
            shape["name"].removesuffix(" (example)"): shape
            for shape in self.ask("[...map.editor.shapes.all.values()]")
        }

    def centre_of(self, name):
        self.wait_for(
            "[...map.editor.shapes.all.values()].some((each) => each.name.split(' (ex')[0] === a)",
            name,
        )
        west, south, east, north = self.shapes()[name]["box"]
        return (west + east) / 2, (south + north) / 2

    def on_screen(self, point):
        left, top = self.ask("map.editor.view.toScreen(a)", list(point))
        box = self.surface.bounding_box()
        return box["x"] + left, box["y"] + top

    def look_at(self, x, y, pixel):
        """Centre the view, with so many metres to a pixel."""
        view = {"x": x, "y": y, "pixel": pixel}
        self.ask("map.editor.changeView((view) => Object.assign(view, a))", view)

    def click(self, *points):
        for point in points:
            self.page.mouse.click(*self.on_screen(point))

    def hold(self, start, end):
        """Drag, and do not yet drop."""
        self.page.mouse.move(*self.on_screen(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.on_screen(end), steps=3)

    def drag(self, start, end):
        self.hold(start, end)
        self.page.mouse.up()

    def press(self, *keys):
        self.surface.focus()
        for key in keys:
            self.page.keyboard.press(key)

    def choose(self, button, *items):
        """Press one of the map's buttons, and then these items of its menus."""
        self.page.locator(".map").get_by_role("button", name=button, exact=True).click()
        for item in items:
            self.page.get_by_role("menuitem", name=item, exact=True).last.click()

    def colour_at(self, point, sheet=1):
        """Red, green, blue and opacity as painted: of the field, or with sheet 0 of the ground."""
        return self.page.evaluate(
            """([x, y, sheet]) => {
                const canvas = document.querySelector('.map-sheets').children[sheet];
                const box = canvas.getBoundingClientRect(), scale = canvas.width / box.width;
                const at = [(x - box.left) * scale, (y - box.top) * scale];
                return [...canvas.getContext('2d').getImageData(...at, 1, 1).data];
            }""",
            [*self.on_screen(point), sheet],
        )

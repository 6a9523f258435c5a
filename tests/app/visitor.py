"""What a person does on the page."""

from pathlib import Path


class Visitor:
    def __init__(self, page, address):
        self.page, self._address, self.requests, self.errors = page, address, [], []
        page.set_default_timeout(90_000)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda x: x.type == "error" and self.errors.append(x.text))

    def open(self, question=None):
        self.page.goto(self._address + (f"#{question}" if question else ""))
        if question:
            self.page.wait_for_selector(f"#question:has(option[value={question}]:checked)")
            assert self.outcome() == "answered", self.page.inner_text("main")
        return self

    def outcome(self):
        done = self.page.wait_for_selector(".workspace[data-state]:not([data-state=solving])")
        return done.get_attribute("data-state")

    def named(self, name):
        return self.page.locator(f'[id="{name}"]')

    def press(self, label):
        self.page.get_by_role("button", name=label).first.click()

    def ask(self):
        self.press("Find the answer")
        return self.outcome()

    def upload(self, button, path):
        with self.page.expect_file_chooser() as chooser:
            button.click()
        chooser.value.set_files(path)

    def reading(self):
        """Whether the table in the dialog is "read" or "refused"."""
        done = self.page.wait_for_selector("dialog[data-state]:not([data-state=reading])")
        return done.get_attribute("data-state")

    def download(self, suffix, folder):
        with self.page.expect_download() as download:
            self.named(f"download{suffix}").click()
        download.value.save_as(path := Path(folder, download.value.suggested_filename))
        return path

    @property
    def finding(self):
        return self.page.inner_text(".finding")

#!/usr/bin/python3
"""The web panel in headless Chromium. With PICTURES=FOLDER, screenshots are left there."""
import os
import shutil
import time

from selenium import webdriver
from selenium.webdriver.chrome.service import Service as Driver

from support import harness, lab, wire
from support.harness import wait_for
from support.venue import Service, counting_show

TOKEN = "0123456789abcdef"
TITLE = "<img src=x onerror=alert(1)>"
VENUE = """
timezone: Europe/Berlin
location: [48.27, 7.72]
playlists: {Evening: [demo, harbour]}
schedule:
- {play: harbour, at: sunset+30m, dates: 2099-01-01}
"""


class Panel(harness.Case):
    def setUp(self):
        super().setUp()
        lab.need("chromium", "chromedriver")
        counting_show(self, "harbour", 90, f"title: {TITLE}")
        self.showlock("demo", "--seconds", 60, "-o", "shows/demo.show")
        self.desk, projector = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
        self.service = Service(self, "--out", f"sacn:{self.desk.to}", "--arm-delay", 0.2, "--out",
                               f"idn:{projector.to},watch=off", venue=VENUE, token=TOKEN)
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ("headless disable-gpu disable-quic no-first-run disable-background-networking "
                     "disable-component-update disable-sync no-proxy-server disable-dev-shm-usage "
                     f"user-data-dir={self.folder}/browser window-size=1180,1400").split():
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        self.browser = webdriver.Chrome(service=Driver(shutil.which("chromedriver")), options=options)
        self.addCleanup(self.browser.quit)
        self.browser.get(self.service.url)

    def find(self, selector):
        return wait_for(lambda: next((e for e in self.browser.find_elements("css selector", selector)
                                      if e.is_displayed() and e.is_enabled()), None), selector)

    def script(self, selector, expression):
        return self.browser.execute_script(
            f"const it = document.querySelector(arguments[0]); return it && {expression}", selector)

    def reads(self, selector, text):
        wait_for(lambda: text in (self.script(selector, "it.innerText") or ""), f"'{text}'")

    def coloured_pixels(self, selector):
        return self.script(selector, """it.getContext("2d").getImageData(0, 0, it.width, it.height).data
            .filter((v, i, all) => i % 4 == 0 && Math.abs(v - all[i + 2]) > 60).length""") or 0

    def picture(self, name):
        if "PICTURES" in os.environ:
            self.browser.save_screenshot(f"{os.environ['PICTURES']}/{name}.png")

    def test_an_operator_signs_in_and_runs_a_show(self):
        service = self.service
        self.find("#token").send_keys("wrong\n")
        wait_for(lambda: self.script("#token", "it.placeholder"), "the refusal")
        self.find("#token").send_keys(TOKEN + "\n")
        self.reads("#shows", TITLE)
        self.assertEqual(self.browser.find_elements("css selector", "img"), [])
        self.find("#shows li:first-child button:last-child").click()
        service.wait(state="playing", show="demo.show")
        wait_for(lambda: len(wire.changes(list(self.desk.packets))) > 10, "levels")
        self.reads("#log", "play demo.show")

        self.find("#arm").click()
        self.reads("#arm", "Confirm")
        self.assertEqual(service.get()["lasers"], "dark")
        self.assertEqual(self.coloured_pixels("#screens canvas"), 0)
        wait_for(lambda: self.find("#arm").click() or service.get()["lasers"] != "dark", "arming")
        self.find("#cues button:nth-child(2)").click()
        for canvas in "#screens canvas", "#dmx", "#lateness":
            wait_for(lambda: self.coloured_pixels(canvas) > 5, f"a picture in {canvas}")
        self.picture("tablet")

        self.find("#pause").click()
        self.find("#scrub").click()
        wait_for(lambda: abs(service.get()["position"] - 30 * 48000) < 24000, "the middle")
        self.find("[data-master=sound]").click()
        wait_for(lambda: abs(service.get()["levels"]["sound"] - 0.5) < 0.03, "half")
        self.find("#tracks button").click()
        self.reads("#tracks", "Unmute")
        self.find("#schedule").click()
        self.find("#blackout").click()
        service.wait(lasers="dark", schedule=False, state="paused")
        for width in 768, 390:
            self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
                "width": width, "height": 1024, "deviceScaleFactor": 1, "mobile": False})
            self.assertLessEqual(self.script("html", "it.scrollWidth"), width)
            self.picture(f"narrow-{width}")
        self.assertEqual([entry for entry in self.browser.get_log("browser")
                          if entry["level"] == "SEVERE" and "401" not in entry["message"]], [])

        service.stop()
        self.find("#offline")
        service.start()
        self.reads("#title", "No show is loaded")
        self.find("#shows li:nth-child(2) button").click()
        self.reads("#title", TITLE)
        self.assertTrue(self.script("#offline", "it.hidden"))
        service.stop()

    def test_go_is_there_while_a_cue_waits(self):
        counting_show(self, "walk", 90, "cues: [{name: gate, at: 0.5, do: wait}]")
        self.find("#token").send_keys(TOKEN + "\n")
        self.service.post("play", show="walk")
        self.reads("#go", "waiting at gate")
        self.picture("go")
        self.find("#go").click()
        self.service.wait(state="playing", held_by=None)
        wait_for(lambda: self.script("#go", "it.hidden"), "the button to go")

    def test_an_all_stop_takes_one_tap_and_a_reset_two(self):
        self.find("#token").send_keys(TOKEN + "\n")
        self.service.post("play", show="demo")
        self.reads("#state", "Playing")
        self.find("#all-stop").click()
        self.service.wait(all_stop=True, state="stopped")
        self.reads("#latched", "ALL STOP")
        self.picture("all-stop")
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False})
        self.picture("all-stop-narrow")
        self.find("#reset").click()
        self.reads("#reset", "Confirm")
        self.assertTrue(self.service.get()["all_stop"])
        wait_for(lambda: self.script("#reset", "it.click()") or not self.service.get()["all_stop"],
                 "the reset")
        wait_for(lambda: self.script("#latched", "it.hidden"), "the banner to go")

    def test_taps_on_a_bad_link_start_and_arm_nothing_but_may_stop(self):
        service, link = self.service, lab.Link(self, self.service.port)
        self.browser.get(link.url)
        self.find("#token").send_keys(TOKEN + "\n")
        service.post("load", show="harbour")

        def tap(*selectors):
            for selector in selectors:
                self.script(selector, "it.click()")
                time.sleep(0.45)
        for offline in False, True:  # before the panel has noticed, and after
            self.reads("#title", TITLE)
            wait_for(lambda: self.script("#offline", "it.hidden"), "the link")
            link.up.clear()
            if offline:
                self.find("#offline")
                self.picture("offline")
            tap("#arm", "#arm", "#play")
            time.sleep(0.7)
            link.up.set()
            time.sleep(2)
            self.assertEqual([service.get()[key] for key in ("state", "lasers")], ["stopped", "dark"])
        service.post("play")
        service.post("arm")
        link.up.clear()
        self.find("#offline")
        tap("#stop", "#blackout", "#all-stop")
        link.up.set()
        service.wait(state="stopped", lasers="dark", all_stop=True)
        for verb in "stop", "blackout":
            service.wait_to_say(f"showlock: {verb}, from")

    def test_the_controls_are_for_the_chosen_zone_and_faults_are_on_the_first_screen(self):
        counting_show(self, "walk", 90, "cues: [{name: gate, at: 0.5, do: wait}]")
        service = Service(self, "--out", f"sacn:{self.desk.to}", name="zoned", venue=f"""
            group: mqtt://127.0.0.1:{lab.free_port()}/park
            zones:
              music: {{idle: demo}}
              lagoon: {{trigger: queue}}
              arena:
                chase: {{in: "artnet-timecode:listen=127.0.0.1:{lab.free_port()}",
                        shows: {{demo: "01:00:00:00"}}}}""")
        self.browser.get(service.url)
        self.find("#zones button:nth-child(2)").click()
        self.reads("#shows", "walk")
        self.find("#shows li:last-child button:last-child").click()
        self.reads("#zones button:nth-child(2)", "GO · gate")
        self.reads("#group", "The broker does not answer")
        self.reads("#partner", "Main · partner unknown")
        self.picture("zones")
        self.find("#go").click()
        service.wait_in("lagoon", state="playing", held_by=None)
        self.find("#stop").click()
        service.wait_in("lagoon", state="stopped")
        self.assertEqual(service.get()["state"], "playing")
        self.find("#zones button:nth-child(3)").click()
        self.reads("#chase", "Timecode unlocked")
        self.assertTrue(self.script("#play", "it.disabled"))
        self.browser.set_window_size(400, 850)
        self.picture("zones-phone")


harness.main()

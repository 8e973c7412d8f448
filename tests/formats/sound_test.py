#!/usr/bin/python3
import numpy

from support import harness, lab, media


class Sound(harness.Case):
    def sound_of(self, *words):
        self.showlock("render", *words, "--wav", "out.wav")
        return media.read_wav(self.folder / "out.wav")[:, :-1]

    def test_wav_and_flac_are_bit_exact(self):
        lab.need("sox")
        samples = media.noise(50000, 3)
        samples[:2] = [[-2**23], [2**23 - 1]]
        self.write("a.wav", media.wav(samples))
        self.call("sox", "a.wav", "a.flac")
        for name in "a.wav", "a.flac":
            self.assertTrue(numpy.array_equal(self.sound_of(name), samples))

    def test_96_khz_is_bit_exact_in_a_96_khz_show(self):
        samples = media.noise(8000, 1)
        self.write("a.wav", media.wav(samples, 96000))
        self.showlock("import", "a.wav", "--rate", 96000, "-o", "a.show")
        self.assertTrue(numpy.array_equal(self.sound_of("a.show"), samples))

    def test_other_rates_are_resampled_in_time_and_cleanly(self):
        def tone(rate):
            return 4e6 * numpy.sin(2 * numpy.pi * 997 * numpy.arange(rate) / rate)
        self.write("a.wav", media.wav(tone(44100).round()[:, None], 44100))
        self.assertEqual(self.info("a.wav")["duration"], 48000)
        self.assertLess(abs(self.sound_of("a.wav")[:, 0] - tone(48000))[2000:-2000].max(), 4)

    def test_ogg_and_mp3(self):
        lab.need("sox", "lame")
        self.call("sox", "-n", "-r", "44100", "a.wav", "synth", "2", "sine", "440", "gain", "-6")
        self.call("sox", "a.wav", "a.ogg")
        self.call("lame", "a.wav", "a.mp3")
        for name in "a.ogg", "a.mp3":
            spectrum = abs(numpy.fft.rfft(self.sound_of(name)[24000:72000, 0]))
            self.assertEqual(spectrum.argmax(), 440)

    def test_clips_join_loop_and_take_their_channels(self):
        a, b = media.noise(1000, 1, 1), media.noise(1234, 1, 2)
        self.write("a.wav", media.wav(a))
        self.write("b.wav", media.wav(b))
        self.write("s.yaml", """
            tracks:
              - {name: one, channel: 2, clips: [{file: a.wav, start: 7smp}, b.wav]}
              - {name: two, channel: 1, file: a.wav, loop: true, length: 2500smp}""")
        wanted = numpy.zeros((4000, 2))
        wanted[7:2241, 1] = numpy.concatenate([a, b])[:, 0]
        wanted[:2500, 0] = numpy.tile(a[:, 0], 3)[:2500]
        self.assertTrue(numpy.array_equal(self.sound_of("s.yaml"), wanted))

    def test_a_wrong_length_as_streaming_recorders_leave_it(self):
        samples = media.noise(4800, 2)
        whole = media.wav(samples)
        for riff, data in ((0, 0), (36, 0), (8, 0), (636, 600), (2**32 - 1, 2**32 - 1),
                           (2**31 + 36, 2**31), (0x7FFFF024, 0x7FFFF000)):
            with self.subTest((riff, data)):
                self.write("a.wav", whole[:4] + riff.to_bytes(4, "little") + whole[8:40] +
                           data.to_bytes(4, "little") + whole[44:])
                self.showlock("export", "a.wav", "-o", "b.wav")
                self.assertTrue(numpy.array_equal(media.read_wav(self.folder / "b.wav"), samples))
        self.write("a.wav", whole + b"LIST\x64\0\0\0INFO" + bytes(96))
        self.assertEqual(self.info("a.wav")["duration"], 4800)

    def test_a_cut_off_file_is_refused(self):
        self.write("a.wav", media.wav(media.noise(9000, 2))[:20000])
        self.refuses(["import", "a.wav", "-o", "a.show"], "a.wav", "byte 20000", "cut off")


harness.main()

"""Every constant behind a score or a confidence, and where it came from.

The cache stores summaries and scores with a version. Each version is a digest of the constants
above it in this file and of the weights, so any change here makes those rows again, from the
cached chroma.

Sources: *hand-set* is a choice that no data made; *shs-train* was chosen on the songs of that
collection that training sets aside; *covers80* was chosen on Covers80, which we also report on.
"""

from __future__ import annotations

import hashlib
from importlib.resources import files

# These digests keep the names that they were released under, so that older caches stay current.
_RELEASED = {"9fff67c54e63": "2", "ed88d0605012": "2"}


def _version(*weights: str, prefixes: tuple[str, ...] = ("",)) -> str:
    """A digest of these files of weights, and of the constants so far that have such a prefix."""
    named = [item for item in globals().items() if item[0].isupper() and item[0][0] != "_"]
    constants = [item for item in named if item[0].startswith(prefixes)]
    digest = hashlib.sha256(repr(sorted(constants)).encode())
    for name in weights:
        # Git may check a text file out with other line ends.
        digest.update(files(__package__).joinpath(name).read_bytes().replace(b"\r\n", b"\n"))
    return _RELEASED.get(digest.hexdigest()[:12], digest.hexdigest()[:12])


# Summaries. `training.embedding` fits embedding.npz on shs-train, `training.summary` summary.npz.

SEGMENT_FRAMES = 8
"""Chroma frames from one segment to the next. The strides of the embedding network fix it."""
LEVELS = 250
"""Steps to a unit when a vector is stored in bytes. Hand-set: components seldom pass one half."""
MOTIF_FLOOR = 0.3
"""The cosine below which a motif does not occur in a track. From shs-train."""
TAR_LAGS = (2, 4, 6, 9, 13, 18, 25, 34)
TAR_RIDGE = 0.5
"""The frames that the TAR model looks back, and its regularisation. From shs-train."""

SUMMARY_VERSION = _version("embedding.npz", "summary.npz")

# Scores. `training.frames` and `training.verifier` fit the two networks on shs-train, and
# `training.calibration` fits pair.json, the weight of each measurement in the score.

PART_WEIGHTS = {"motifs": 1.0, "tar": 0.2, "histogram": 0.05}
"""The weight of each part of a summary that `training.shortlist` starts from. From shs-train."""
SEGMENT_MATCH_LEVEL = 0.2
"""Segments with a higher cosine add to a coarse path, and others take from it. From shs-train."""
BEND_COST = 0.08
"""What a path pays for two steps on one side and one on the other. From shs-train."""
LONGEST_SONG_SEGMENTS = 162
WINDOW_FRAMES = 1296
"""Ten minutes, hand-set. No more length counts against a match, or is aligned finely."""
STEP_FRAMES = 2
"""Chroma frames from one learned frame to the next. The stride of the frame network fixes it."""
KEYS_TRIED = 3
KEY_PATH_WEIGHT = 3.0
KEY_PATH_DAMPING = 4
"""How many key shifts are aligned, and how much the chords along the coarse path count in
picking them, against the mean chroma. From shs-train."""
SLOPE_STEPS = 12
SLOPE_TOLERANCE = 0.14
SHORT_PATH_CROOKEDNESS = 0.25
"""A path's slope is taken over so many steps, leaving out stretches whose log-slope is this far
from the median. A shorter path counts as this crooked. Hand-set."""
SAME_TEMPO = 0.04
"""Tempos that differ by less are aligned without stretching. From shs-train."""
QMAX_DIMENSION = 10
LEARNED_DIMENSION = 3
QMAX_KAPPA = 0.1
QMAX_GAP_ONSET = 5.0
QMAX_GAP_EXTENSION = 0.5
"""Qmax as in Serrà, Serra and Andrzejak 2009. Learned frames need fewer to a state: shs-train."""
CHANCE_QMAX = 4.0
"""Qmax above this gets a weight of its own. From shs-train."""
VERIFIER_SMOOTHED_STEPS = 5
VERIFIER_MARGIN_FRAMES = 4
"""How the path is smoothed and extended for the verifier, which was trained so. Hand-set."""
ORDINARINESS_SEGMENTS = 160
"""The most segments that a track's ordinariness is taken from. Hand-set."""
SHORTEST_LOOP, LONGEST_LOOP = 2, 22
"""The vamps that are looked for, in learned frames: from 2 s to 20 s. Hand-set."""
LOOPING, LOOP_DISCOUNT = 0.6, 1.8
"""The echo from which a score shrinks, and how fast. A regression on shs-train."""
BAND_WEIGHTS = (0.4, 0.4, 0.2)
"""The whole range, the melody and the bass. From covers80."""
AUDIO_PATH_SHARE = 0.3
AUDIO_QMAX_WEIGHT = 0.5
STRANGERS_QMAX = 2.3
"""The weights were fitted on another front end's chroma. On ours the segments tell less and Qmax
tells more. These leave a typical stranger's score as it is. From covers80."""
PROMISING = 0.0
"""Below this evidence from one Qmax, the other alignments are left out. From covers80."""
MAYBE_DUPLICATE = 3.0
"""Above this score, two tracks in one key have their fingerprints compared. Hand-set."""
COHORT_TRACKS = 160
COHORT_PRIOR_TRACKS = 20
COHORT_OWN_VERSIONS = 8
"""A track is aligned with so many random others to see whether it is a hub. The usual statistics
count as so many tracks, and so many very high scores are dropped as its versions. Hand-set."""

MATCHER_VERSION = _version("frames.npz", "verifier.npz", "pair.json")

# The shortlist only chooses which pairs are compared, so nothing stored depends on it.
# `training.shortlist` fits shortlist.npz on shs-train.

EXPANSION_POOL, EXPANSION_TRACKS, EXPANSION_WEIGHT = 4, 3, 2.0
"""So many times a shortlist's length are ranked again, with so many of the best added to the
query, each by this weight times the square of its likeness. From shs-train."""

# Sparing work in a large library. These choose how close a look a pair gets. Every look gives a
# calibrated score, so a change here leaves the stored ones good.

KEPT_BELOW_SIZE = 7.5
"""A score this far below the logarithm of the library's size can matter to no set. Hand-set."""
COARSE_MARGIN = 3.0
"""How far below that the coarse evidence may lie for a pair to get a first look. At 100,000 tracks,
under 1 in 100 of the true pairs that are linked lie lower: shs-train."""
FULL_LOOK_MARGIN = 2.0
"""Up to so far above it, the first look's score stands. The full one differs by 1 or 2, and such a
score can only back up other links. Of those true pairs, under 1 in 100 lie so low: shs-train."""
DECOY_MARGIN = 3.0
"""Up to so far above it a link gets no decoy: alone, it is far too weak to make a set. Hand-set."""

# The second look at a promising pair. Its result is stored, but old links get it without being
# matched again. After a change here, add a migration that sets `pairs.decoy` to NULL and
# empties `outlines`.

LEAST_CHECKED_SCORE = 1.0
"""From this score a pair gets a second look, without speech, noise and quotations. Hand-set."""
NOISE_CONTRAST, NOISE_FRAMES = 0.18, 21
SPEECH_PEAK, SPEECH_FRAMES = 0.75, 65
"""Frames of the melody band that vary less over 10 s are noise, and those that peak lower over 30 s
are speech. Between clapping, noise and five dry voices, and all but the densest of covers80."""
SAME_AUDIO_FRAMES, SAME_AUDIO_CORRELATION, ALIKE_CORRELATION = 13, 0.75, 0.6
QUOTATION_SHARPNESS = 0.7
"""Six seconds that correlate this well are the same audio, or only alike. Of all that is alike in
two tracks, a quotation is at least this share. From covers80 and splices of it."""
LONGEST_BORROWED_SECONDS, EXCERPT_SHARE, LEAST_OWN_SECONDS = 45.0, 0.6, 20.0
"""Shared audio is a quotation unless it runs longer, is this share of the shorter track, or leaves
less of it than this. Hand-set."""
LEAST_UNMUSICAL_SHARE = 0.2
"""A passage with less speech or noise than this is not worth a second comparison. Hand-set."""
CUT_SHARE, LEAST_SONG_MUSIC = 0.85, 0.3
"""A track that is this much the audio of a longer one, of which this much is music, is cut from
that song whatever it sounds like. A track with less music is talk. Hand-set."""
DECOY_SCORES = (3.0, 30.0)
"""Outside these scores a decoy could not change the verdict. Hand-set."""

# Confidence and sets.

MOST_HUB_CREDIT, MOST_HUB_DISCOUNT = 1.0, 4.0
"""Bounds on what a track's scores with strangers add to its evidence. Hand-set."""
EDIT_SCORE = 20.0
"""The least score of two tracks with the same onsets that are not duplicates. Hand-set."""
LEAST_TAIL_SCORE, STRANGERS_IN_TAIL, VERSIONS_SLOPE = 2.0, 0.0036, 0.05
"""This share of strangers reaches this score, and versions thin out at this rate. shs-train."""
TAIL_BELOW_SIZE = 4.5
"""Scores are counted from the logarithm of the library's size, less this. Hand-set."""
EXCESS_SPREAD, SLOPE_SPREAD = 1.0, 0.15
"""How far a library's tail is expected to lie from the usual one. Hand-set."""
RIVALS_BELOW_SIZE, RIVAL_BAND, RIVALS_PER_VERSION = 3.8, 4.0, 0.2
"""Rivals score from the logarithm of the library's size less the first, up to so many points more.
Each clear version of a track excuses this part of a rival. From shs-train."""
MOST_VERSIONS = 6.0
CLEAR_PAIRS_PER_TRACK = 4
"""Caps on the estimate of versions a track. Without them, one much-covered song would lower the
bar for the whole library. Hand-set."""
CLEAR_SHARE = 0.45
"""Of true pairs, those whose evidence is clear. From shs-train."""
SMALL_LIBRARY = 40
"""Two files that someone compares are as likely related as two of so many. Hand-set."""
LEAST_HARMONY_WITH_WORDS = -3.0
"""Covers do replace the harmony, so it says no more than this against the words. Hand-set."""
LEAST_HINTED_EVIDENCE = 1.25
"""Tags count only once the audio says this much, so they never link alone. One stranger in 200
reaches it. Hand-set, knowing the scores of covers80."""
TITLE_CHANCES = ((4, 0.3), (12, 0.7))
"""The chance that namesakes are one song, for a title of so many letters. Hand-set, as are the
other figures for tags: no labelled collection of ours has real ones."""
NEAR_SPELLING_SHARE = 0.5
SAME_ID_CHANCE = 0.9
"""A title spelt another way keeps this share of its chance. An id or the lyrics give this one."""
SAME_WORK_CHANCE = 0.999
"""Two tracks with one work id are one song, whatever they sound like."""
NAMESAKE_CHANCE = 0.25
"""From this chance by the tags alone, a pair is heard in full and offered for review."""
RARE_HINT_OTHERS = 4
"""If more other tracks than this have a hint, its chance is shared out among them."""
SAME_PERSON_ODDS, OTHER_COMPOSER_ODDS, OTHER_SONG_ODDS = 2.0, -1.0, -2.0
"""Added for namesakes with one artist or composer, with other composers, and with other lyrics or
another work id."""
LEAST_SHARED_PHRASES = 2
"""Of the phrases that stand for two tracks' lyrics, so many must be equal."""
LARGEST_HINT_GROUP = 500
"""A title that more tracks share says nothing. Hand-set."""
LEAST_LEADING_ODDS = -3.5
"""Log-odds below which a link can back up another, but never lead a merge. From shs-train."""
SUPPORT_EVIDENCE = 2.0
"""The log-likelihood ratio from which a link holds a group together. From shs-train."""
BEST_LINK_DECAY = 0.5
"""Between groups, the best link counts for the number of pairs to the minus this. shs-train."""
AGREEMENT = 1.0
"""The most that is added when a track joins a group, as a mean errs less than a pair. shs-train."""
TWO_GROUPS = -2.0
"""Added when groups merge: songs that are merely alike are so in all their versions. shs-train."""
MOST_WITNESSES = 24
"""A track is judged against at most so many of a group, as it did not meet all. Hand-set."""
CORE_LINKS, SMALLEST_CORE = 5, 10
"""A recording that clearly matches so many of a song's core is part of it. A smaller group than
the second is no core, and has all its pairs compared. Hand-set."""
CORE_SCORE, CORE_EVIDENCE = 16.0, 10.0
"""What is clear enough for a core: a score while matching, and evidence while clustering. The gap
leaves room for the library's discounts. Hand-set."""
MOST_COPIES_COMPARED = 4
"""So many copies stand for their recording. Hand-set."""
LEAST_OVERLAP = 0.3
"""Two passages of a track that overlap by less than this share are different songs. Hand-set."""

# Words. `training.words` fits words_tiny.npz and words_base.npz on covers80, game music and speech.
# Listening takes hours, so these two versions digest only the constants of their own.

SUNG_FIRST_WINDOWS, SUNG_ALL_WINDOWS = 8, 30
"""The sung windows of a first listen and of a full one. Versions start with the same verse, so the
first few are nearly as good as all. From covers80."""
SUNG_LEAST_SHARE, SUNG_MOST_UNSUNG_WINDOWS = 0.3, 10
"""A window is sung if this share of it is. A first listen ends after so many others. Hand-set."""
SUNG_DIMENSIONS = 128
SUNG_STEADY_FRAMES = 11
"""The size of a frame, and the moving average that is taken off it. From covers80."""
SUNG_WHITENING_RIDGE = 0.3
"""Added to each variance when a track is whitened, as a share of their mean. Hand-set."""
SUNG_SMOOTHED_FRAMES = 10
SUNG_LEVEL = SUNG_SPEECH_LEVEL = 0.55
"""A probe gives 0 and 1 for its two classes. Its mean over two seconds must pass this. Hand-set."""

SUNG_VERSION = _version("words_tiny.npz", "words_base.npz", prefixes=("SUNG_",))

WORDS_LEAST_FRAMES = 20
"""Less than 4 s of singing says nothing. From covers80, cut short."""
WORDS_MATCH_LEVEL, WORDS_BEND_COST = 2.0, 0.3
"""As for the coarse alignment, in spreads of a frame's cosines. From covers80."""
WORDS_SAME_AUDIO, WORDS_SAME_LINE, WORDS_SAMPLE_FRAMES = 0.7, 0.5, 225
"""Frames with such cosines are the same audio, and the same words. The same audio is a shared
sample if no more than 45 s have the same words. Hand-set, after errors on voices."""
WORDS_UNIT_CELLS = 150
"""The best path of strangers grows with the logarithm of its cells, counted in these units."""
WORDS_EVEN_SCORE, WORDS_TAIL_POWER = 4.4, 11.0
"""The score that is as common in covers as in strangers, and how fast those thin out."""
WORDS_UNHEARD_FRAMES, WORDS_UNHEARD_SHARE = 15, 0.05
"""The share of covers that score like strangers is the first over the frames of the shorter track,
and at least the second. These five are from covers80 and every second track of clips."""
WORDS_START_FRAMES = 400
"""About those of a first listen."""
WORDS_MOST_EVIDENCE = 25.0
"""Enough for any library. Hand-set."""

WORDS_VERSION = _version(prefixes=("SUNG_", "WORDS_"))
RELEASED_WORDS_VERSION = "4a2364f3b37d"
"""Release 1.0.0 heard both tracks of a pair in full, so its evidence still stands."""

PHRASE_FRAMES, PHRASE_DIMENSIONS, PHRASE_STRIDE = 6, 64, 3
"""A phrase is the first dimensions of a few frames. One is indexed at every third frame."""
PHRASE_OFFSET_FRAMES = 15
"""Phrases that put a track within so many frames of one offset vote together. From covers80."""

PHRASE_VERSION = _version(prefixes=("SUNG_VERSION", "PHRASE_"))

IN_DOUBT = (0.05, 0.95)
"""Between these chances, a pair is worth hearing first, and then in full. Hand-set."""

# Live takes. From the 22 tracks of covers80 that are on live albums, and recordings of weather.

APPLAUSE_SECONDS, APPLAUSE_LAST_SECONDS = 4.0, 40.0
"""Applause lasts so long, somewhere in the last seconds of a track."""
APPLAUSE_STEP_DECIBELS, APPLAUSE_EVEN_DECIBELS = 10, 8
"""Its middle bands lie so far above its low ones, and so near each other. Rain has a step of 5."""
APPLAUSE_QUIET_DECIBELS, APPLAUSE_FLAT = 18, 0.15
"""It is no further below the loud passages, and its chroma has no more spread."""

APPLAUSE_VERSION = _version(prefixes=("APPLAUSE_",))

# Long files. A change here searches them again, and matches no pair again. "Built" concerts and
# mixes are like those of `benchmarks.containers`, from covers80 with other seeds.

PAUSE_LONG_SECONDS = 5.0
"""A song may go on after a shorter pause. Hand-set."""
PAUSE_SMOOTHED_FRAMES, PAUSE_FLAT, PAUSE_FLEETING = 7, 0.11, 0.3
"""The spread of a unit frame's bins is 0.08 in applause, and over 0.13 in nearly all music. The
correlation of one frame with the next is near 0 in talk, and over 0.4 in music. Built concerts."""
PAUSE_FADED_DECIBELS, PAUSE_SILENT_FRAMES = 36, 2
"""So far below the loud passages a song has faded out, and so much silence counts. Hand-set."""

COPY_SPEED_CHANGE = 0.1
COPY_TOLERANCE_TICKS = 6
"""Stretching time without the pitch moves an onset further than a codec does (17 ms)."""
COPY_SEED_SECONDS, COPY_PARTNERS, COPY_VOTES, COPY_LINES = 30, 3, 10, 4
"""Each landmark of so many seconds votes with its likest partners. Lines need so many votes, and
so many of them are followed. Built mixes."""
COPY_LIKENESS, COPY_MISS_COST = 0.5, 0.5
"""The cosine of two landmarks that are one, and what each without a partner costs. Built mixes."""
COPY_LANDMARKS, COPY_SHARE = 20, 0.4
"""Copies share over 0.8 of their landmarks. Other performances never reach 20 in a row."""
COPY_FADE_SECONDS, COPY_MISSED_SECONDS = 2.0, 4.0
"""A recording that is faded in has been playing for about the first when it can be told. Up to the
second of its own end may go untold, and is still taken to be played. Built mixes."""

PLACE_LEAST_SEGMENTS = 6
PLACE_PAUSE_COST = 1.0
"""What a coarse path pays for each segment of a long pause. Hand-set."""
PLACE_CHECKED_SCORE = 3.0
"""A lower score names no song by itself. Hand-set."""

SEARCH_LONG_SECONDS = 480.0
"""A file of this length is always searched. A shorter one is if its links suggest a medley."""
SEARCH_LONGEST_PART = 0.6
"""A long track is looked for only in files of which it is no more than this share. Hand-set."""
SEARCH_SHORT_SEGMENTS = 16
SEARCH_WINDOWS = ((SEARCH_SHORT_SEGMENTS, 2), (48, 4))
SEARCH_PIECE_SEGMENTS, SEARCH_PIECE_FINALISTS = range(10, 240), 12
"""The segments in a window, and how many songs it passes on to the fine comparison. Hand-set."""
SEARCH_CANDIDATES, SEARCH_RANKED_SONGS, SEARCH_FIRST_COPIES = 600, 24, 2
"""So many songs a window are aligned coarsely, have their landmarks compared, and have that done
first. A detuned or monotonous excerpt ranks low by its harmony. Built mixes."""
SEARCH_NAMED_SONGS = 4
"""So many of the tracks with a title that the file lists are compared there as well. Hand-set."""
SEARCH_PLACES_PER_SONG, SEARCH_SURE_COARSE = 3, 4.0
"""A song is examined at so many places, and at any other with this coarse evidence. Hand-set."""
SEARCH_CLEAR_HARMONY = 15.0
"""A piece that a song matches so well needs no sliding windows. Hand-set."""
SEARCH_ONE_KEY, SEARCH_GLANCE_EFFORT, SEARCH_PROMISING_HARMONY = 0.6, 0.25, 5.0
"""Two minutes' pitch profiles correlate by 0.9 in a song, and by 0.1 in a concert. A file in one
key gets this share of the effort, unless that finds such a score. Hand-set."""
SEARCH_FILES_PER_SONG, SEARCH_LEAST_PATH, SEARCH_SURE_PATH = 3, 0.35, 0.9
"""A new song is looked for in so many files at a time. They must reach the first coarse score, and
only a few may fall short of the second. Hand-set."""

SEARCH_VERSION = _version(
    prefixes=("SUMMARY_VERSION", "MATCHER_VERSION", "PAUSE_", "COPY_", "PLACE_", "SEARCH_")
)

STRETCH_UNPROPOSED_HARMONY, STRETCH_WEAK_HARMONY = -1.0, 3.0
"""What a song usually scores where harmony did not propose it, and the score below which its
alignment says nothing of its times. Built concerts."""

STRETCH_VERSION = _version(prefixes=("WORDS_VERSION", "STRETCH_"))

TIMELINE_MATCHED_SECONDS, TIMELINE_UNKNOWN_SECONDS = 20.0, 30.0
"""A shorter match is a sample or a quotation, and a shorter unknown stretch is not listed."""
TIMELINE_SURE = 0.99
TIMELINE_SONG_SECONDS = 240.0
"""How long a song usually is."""
TIMELINE_OVERLAP, TIMELINE_GAP_SECONDS = 0.4, 15.0
"""The most that a match may share with stronger ones, and the longest gap in one performance."""
TIMELINE_SMALL_LIBRARY = 8
TIMELINE_MOST_KNOWN = 0.9
"""Added to the size of a library, and the most of a file's songs that it is expected to have."""
TIMELINE_RELATED_SCORE = 3.0
"""Two tracks that score this with each other do not count as two songs."""
CONTAINER_SMALL_PART, CONTAINER_LARGE_PART = 0.4, 0.6
"""A song is a small part of a file up to the first share, and is the file from the second."""
CONTAINER_TRACK_SECONDS = 90.0
"""The shortest track of an album that is told from an excerpt. All of these are hand-set."""

VERDICT_VERSION = _version(prefixes=("STRETCH_VERSION", "TIMELINE_", "CONTAINER_"))

RESULTS_VERSION = _version()
"""Of the sets and their confidences, which rest on every constant. It must stay last."""

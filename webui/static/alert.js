// Tells whoever holds the phone that a run has ended or a fault has come: by the title, a sound and a vibration.
// Browsers allow the last two only after a tap on the page, and not at all while the phone is locked.

const TUNES_HZ = { ended: [660, 880], fault: [880, 440, 880, 440, 880, 440] };
const NOTE_S = 0.25;
const title = document.title;
const choice = document.getElementById("audible");
const audible = () => localStorage.getItem("silent") !== "true";
let speaker;
let awake;

function play(tune) {
  if (!audible() || navigator.userActivation?.hasBeenActive === false) return;
  navigator.vibrate?.(tune.flatMap(() => [1000 * NOTE_S, 100]));
  speaker ??= new AudioContext();
  tune.forEach((frequency, index) => {
    const note = new OscillatorNode(speaker, { frequency });
    note.connect(new GainNode(speaker, { gain: 0.4 })).connect(speaker.destination);
    note.start(speaker.currentTime + index * NOTE_S);
    note.stop(speaker.currentTime + (index + 0.8) * NOTE_S);
  });
}

/** Keeps the screen on during a run, so that its end is heard. Browsers offer this only over HTTPS. */
async function stayAwake(wanted) {
  if (!wanted) return (await awake)?.release();
  const held = await awake;
  if (!held || held.released) awake = navigator.wakeLock?.request("screen").catch(() => null);
}

/** `chip` is the state at the top of the page. What it last showed is kept, because a page may reload at a run's end. */
function watch(chip) {
  if (!chip) return;
  const { state, run } = chip.dataset;
  const last = JSON.parse(sessionStorage.getItem("state")) ?? { state, run };
  sessionStorage.setItem("state", JSON.stringify({ state, run }));
  stayAwake(Boolean(run) && audible() && !document.hidden);
  const troubled = state === "fault" || state === "offline";
  if (troubled && state !== last.state) {
    document.title = `⚠ ${chip.textContent} · ${title}`;
    play(TUNES_HZ.fault);
  } else if (last.run && run !== last.run) {
    document.title = `● ${chip.dataset.ended} · ${title}`;
    play(TUNES_HZ.ended);
  }
}

for (const type of ["pointerup", "keydown"]) {
  addEventListener(type, () => {
    document.title = title;
    if (audible()) (speaker ??= new AudioContext()).resume(); // Safari lets it start only within a tap
  });
}
addEventListener("submit", () => sessionStorage.removeItem("state")); // one's own abort is no news

if (choice) {
  choice.checked = audible();
  choice.addEventListener("change", () => {
    localStorage.setItem("silent", !choice.checked);
    play(TUNES_HZ.ended);
  });
}

addEventListener("polled", ({ detail }) => watch(detail.getElementById("state")));
watch(document.getElementById("state"));

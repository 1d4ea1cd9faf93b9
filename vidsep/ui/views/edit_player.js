// Plays the four panels of vidsep/ui/edits.py as one picture: a wipe between the input and the
// clean shot, or the matte over a colour or a picture. The video is the page's hidden one.
const [INPUT, CLEAN, COLOURS, THROUGH] = [[0, 0], [1, 0], [0, 1], [1, 1]];

function drawWipe(context, panel, share) {
  const { width, height } = context.canvas;
  panel(CLEAN);
  context.save();
  context.beginPath();
  context.rect(0, 0, share * width, height);
  context.clip();
  panel(INPUT);
  context.restore();
}

function drawMatte(context, panel, colour, picture) {
  const { width, height } = context.canvas;
  context.fillStyle = colour;
  context.fillRect(0, 0, width, height);
  if (picture?.naturalWidth) {
    const scale = Math.max(width / picture.naturalWidth, height / picture.naturalHeight);
    const [across, down] = [scale * picture.naturalWidth, scale * picture.naturalHeight];
    context.drawImage(picture, (width - across) / 2, (height - down) / 2, across, down);
  }
  context.globalCompositeOperation = "multiply";
  panel(THROUGH);
  context.globalCompositeOperation = "lighter";
  panel(COLOURS);
  context.globalCompositeOperation = "source-over";
}

export default function ({ parentElement, data }) {
  const part = (id) => parentElement.querySelector(`#${id}`);
  const [player, canvas, wipe, time, play] = ["player", "screen", "wipe", "time", "play"].map(part);
  const context = canvas.getContext("2d");
  const hidden = () => document.querySelector(".st-key-edit-panels video");
  let request = 0;

  player.dataset.view = data.view;
  canvas.setAttribute("aria-label", data.alt);
  play.onclick = () => (hidden()?.paused ? hidden().play() : hidden()?.pause());
  time.oninput = () => hidden()?.duration && (hidden().currentTime = time.value * hidden().duration);
  part("stage").onpointerdown = part("stage").onpointermove = (event) => {
    const box = canvas.getBoundingClientRect();
    if (event.buttons) wipe.value = (event.clientX - box.left) / box.width;
  };
  // The picture is read by the browser alone, and never sent to the server.
  part("picture").onchange = ({ target }) => {
    if (player.picture) URL.revokeObjectURL(player.picture.src);
    player.picture = Object.assign(new Image(), { src: URL.createObjectURL(target.files[0]) });
    part("problem").textContent = "";
    const name = target.files[0].name;
    player.picture.onerror = () => (part("problem").textContent = `${name}: is not a picture`);
    target.value = "";
  };
  part("colour").oninput = () => (player.picture = null);

  function draw() {
    request = requestAnimationFrame(draw);
    const video = hidden();
    if (!video || video.readyState < video.HAVE_CURRENT_DATA) return;
    if (player.video !== video) (player.video = video).play().catch(() => {});
    const [width, height] = [video.videoWidth / 2, video.videoHeight / 2];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    player.style.setProperty("--aspect", width / height);
    player.style.setProperty("--share", wipe.value);
    play.textContent = video.paused ? "Play" : "Pause";
    if (!video.seeking) time.value = video.currentTime / video.duration;
    const panel = ([x, y]) =>
      context.drawImage(video, x * width, y * height, width, height, 0, 0, width, height);
    if (data.view === "wipe") drawWipe(context, panel, Number(wipe.value));
    else drawMatte(context, panel, part("colour").value, player.picture);
  }

  player.stop?.();
  player.stop = () => cancelAnimationFrame(request);
  draw();
  return player.stop;
}

// The browser's half of picture.py. It shows an image, and tells Python what the pointer does.

const LEAST_DRAG = 8; // pixels; a shorter one is a click

function part(parent, tag, name) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className: name }));
}

function render({ model, el }) {
  el.classList.add("atnx-picture");
  const image = part(el, "img", "");
  const band = part(el, "div", "atnx-band");
  const tip = part(el, "div", "atnx-tip");
  const [name, values] = [part(tip, "b", ""), part(tip, "div", "")];
  const whole = part(el, "button", "atnx-whole");
  Object.assign(image, { draggable: false, alt: "A figure. Drag over it to zoom." });
  whole.textContent = "Zoom out";
  band.hidden = tip.hidden = true;
  let start = null, pointer = null, asked = null;

  const pixels = (event) => {
    const box = image.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const shares = ([x, y]) => [x / image.clientWidth, 1 - y / image.clientHeight];

  function draw() {
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(new Blob([model.get("value")], { type: "image/png" }));
    image.style.maxWidth = `min(100%, ${model.get("width")}px)`;
    el.style.flex = `1 1 ${0.7 * model.get("width")}px`;
    whole.hidden = !model.get("zoomed");
    tip.hidden = true;
    asked = null;
  }

  // One question at a time, so that a busy kernel gets no queue of them.
  function ask() {
    if (pointer && !asked) {
      asked = pointer;
      model.send({ event: "hover", at: shares(pointer) });
    }
  }

  function answer(found) {
    const moved = asked !== pointer;
    asked = null;
    tip.hidden = !pointer || !(found.name || found.values);
    if (!tip.hidden) {
      [name.textContent, values.textContent] = [found.name, found.values];
      const flip = pointer[0] + tip.offsetWidth + 14 > image.clientWidth;
      tip.style.left = `${Math.max(0, pointer[0] + (flip ? -tip.offsetWidth - 10 : 14))}px`;
      tip.style.top = `${pointer[1] + 12}px`;
    }
    if (moved) ask();
  }

  image.onpointerdown = (event) => {
    if (event.button) return;
    start = pixels(event);
    image.setPointerCapture(event.pointerId);
  };
  image.onpointermove = (event) => {
    const [x, y] = pixels(event);
    pointer = start ? null : [x, y];
    if (!start) return ask();
    [band.hidden, tip.hidden] = [false, true];
    Object.assign(band.style, {
      left: `${Math.min(x, start[0])}px`,
      top: `${Math.min(y, start[1])}px`,
      width: `${Math.abs(x - start[0])}px`,
      height: `${Math.abs(y - start[1])}px`,
    });
  };
  image.onpointerup = (event) => {
    if (!start) return;
    const end = pixels(event);
    const dragged = Math.hypot(end[0] - start[0], end[1] - start[1]) >= LEAST_DRAG;
    model.send({ event: dragged ? "zoom" : "click", at: shares(start), to: shares(end) });
    image.onpointercancel();
  };
  image.onpointercancel = () => ([start, band.hidden] = [null, true]);
  image.onpointerleave = () => ([pointer, tip.hidden] = [null, true]);
  whole.onclick = () => model.send({ event: "whole" });

  model.on("change:value", draw);
  model.on("msg:custom", answer);
  draw();
  return () => URL.revokeObjectURL(image.src);
}

export default { render };

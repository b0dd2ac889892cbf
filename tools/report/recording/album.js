// Shows the one page of the album that the slider is at.
const slider = document.getElementById("frame");
if (slider) {
  const pages = [...document.getElementById("album").children];
  const show = () => pages.forEach((page, k) => (page.hidden = k !== Number(slider.value)));
  slider.addEventListener("input", show);
  show();
}

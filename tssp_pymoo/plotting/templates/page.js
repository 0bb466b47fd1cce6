"use strict";
for (const { id, textContent } of document.querySelectorAll("h2")) {
  const link = Object.assign(document.createElement("a"), { href: `#${id}`, textContent });
  document.getElementById("contents").append(link);
}

// Pictures of one width are of the same times, so they scroll together.
const pictures = [...document.querySelectorAll(".picture")];
for (const picture of pictures) {
  picture.addEventListener("scroll", () => {
    const alike = pictures.filter((other) => other !== picture && other.scrollWidth === picture.scrollWidth);
    for (const other of alike) if (other.scrollLeft !== picture.scrollLeft) other.scrollLeft = picture.scrollLeft;
  });
}

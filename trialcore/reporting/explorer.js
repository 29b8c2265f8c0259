// Shows the precomputed card that the sliders point to. The first slider varies slowest.
if (!customElements.get("scenario-explorer")) {
  customElements.define("scenario-explorer", class extends HTMLElement {
    connectedCallback() {
      this.oninput = () => {
        let chosen = 0;
        for (const slider of this.querySelectorAll("input")) {
          const labels = JSON.parse(slider.dataset.labels);
          slider.nextElementSibling.textContent = labels[slider.value];
          slider.setAttribute("aria-valuetext", labels[slider.value]);
          chosen = chosen * labels.length + Number(slider.value);
        }
        this.querySelector(".shown").innerHTML = this.querySelectorAll("template")[chosen].innerHTML;
      };
    }
  });
}

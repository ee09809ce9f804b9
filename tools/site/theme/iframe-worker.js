// A page opened from disk may not start a worker from a file, but it may from text.
// Material fetches a script for this from the web, unless it is given one with this file's name.
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([searchWorker], { type: "text/javascript" })));
    }
  };
}

// Draws the vessels with deck.gl, as ribbons that face the viewer with the shading and the depth of tubes.

const GREY = [190, 194, 200], INLET = [224, 49, 49], OUTLET = [28, 126, 214], CHOSEN = [214, 51, 108];
const THINNEST = scene.names.length > 500 ? 1.5 : 2.5; // pixels
const IN_FRONT = { depthCompare: "always" };

class TubeShading extends deck.LayerExtension {
  static extensionName = "TubeShading";

  getShaders() {
    const inject = {
      "vs:#decl": `out float tubeDepth;
        float depthAt(vec3 point) { return project_common_position_to_clipspace(vec4(point, 1.0)).z; }`,
      "vs:#main-end": `vec3 depths = vec3(depthAt(vec3(1, 0, 0)), depthAt(vec3(0, 1, 0)), depthAt(vec3(0, 0, 1)));
        tubeDepth = 0.25 * instanceStrokeWidths * length(depths - depthAt(vec3(0)));`,
      "fs:#decl": `in float tubeDepth;
        float bulge(float across) { return sqrt(max(1.0 - across * across, 0.0)); }`,
      "fs:#main-end": "gl_FragDepth = gl_FragCoord.z - tubeDepth * bulge(vPathPosition.x);",
      "fs:DECKGL_FILTER_COLOR": "color.rgb *= 0.55 + 0.5 * sqrt(max(1.0 - geometry.uv.x * geometry.uv.x, 0.0));",
    };
    return { inject };
  }
}

const pointAt = (point) => Array.from(points.subarray(3 * point, 3 * point + 3));
const pointOfEnd = (end) => starts[(end >> 1) + (end & 1)] - (end & 1);

/** For each stretch between two points: the probes before and after its middle, and the weight of the latter. */
function probesAround() {
  const before = new Uint8Array(along.length), weight = new Float32Array(along.length);
  for (let point = 0; places > 1 && point < along.length - 1; point++) {
    const x = (along[point] + along[point + 1]) / 2;
    const k = Math.max(0, scene.places.findLastIndex((place, index) => place <= x && index < places - 1));
    before[point] = k;
    weight[point] = Math.min(1, Math.max(0, (x - scene.places[k]) / (scene.places[k + 1] - scene.places[k] || 1)));
  }
  return { before, weight };
}

class Network {
  constructor(parent, { onClick, onHover, onZoom, onError }) {
    Object.assign(this, { parent, onZoom }, probesAround());
    this.vessels = scene.names.map((_, vessel) => vessel);
    this.colours = new Uint8Array(4 * along.length).fill(255);
    this.widths = radii.map((radius, point) => radius + (along[point] < 1 ? radii[point + 1] : radius));
    this.shading = [new TubeShading()];
    const vesselOf = ({ layer, object }) => (layer ? (layer.id === "vessels" ? object : object >> 1) : null);
    this.deck = new deck.Deck({
      parent,
      views: new deck.OrbitView({ orbitAxis: "Y", orthographic: true, near: -1000, far: 1000 }),
      viewState: this.wholeView(),
      controller: true,
      pickingRadius: 6,
      getCursor: ({ isHovering }) => (isHovering ? "pointer" : "grab"),
      onViewStateChange: ({ viewState }) => this.look(viewState),
      onClick: (info) => onClick(vesselOf(info)),
      onHover: (info) => onHover(vesselOf(info), info.x, info.y),
      onError,
    });
    this.look(this.wholeView());
  }

  wholeView() {
    const reach = [0, 1].map((axis) => radii.reduce((most, r, k) => Math.max(most, Math.abs(points[3 * k + axis]) + r), 0));
    const zoom = Math.log2(0.46 * Math.min(this.parent.clientWidth / reach[0], this.parent.clientHeight / reach[1]));
    return { target: [0, 0, 0], rotationX: 0, rotationOrbit: 0, zoom, minZoom: zoom - 3, maxZoom: zoom + 9 };
  }

  look(viewState) {
    this.viewState = viewState;
    this.deck.setProps({ viewState });
    this.onZoom(2 ** viewState.zoom);
  }

  centreOn(vessel) {
    this.look({ ...this.viewState, target: pointAt((starts[vessel] + starts[vessel + 1]) >> 1) });
  }

  paint(quantity, sample) {
    const { colours, before, weight } = this;
    for (const vessel of this.vessels) {
      for (let point = starts[vessel]; point < starts[vessel + 1]; point++) {
        const radius = Math.min(radii[point], radii[Math.min(point + 1, starts[vessel + 1] - 1)]);
        let value = quantity.carriedTo(radius, vessel, sample, before[point]);
        if (weight[point]) value += weight[point] * (quantity.carriedTo(radius, vessel, sample, before[point] + 1) - value);
        colours.set(scene.palette[Math.round(255 * quantity.share(value))] ?? GREY, 4 * point);
      }
    }
  }

  draw({ quantity, sample, chosen, showsEnds }) {
    const part = (values, size) => (vessel) => values.subarray(size * starts[vessel], size * starts[vessel + 1]);
    const tubes = { billboard: true, jointRounded: true, capRounded: true, widthUnits: "common", _pathType: "open" };
    const shape = { ...tubes, getPath: part(points, 3), getWidth: part(this.widths, 1) };
    const marks = (id, data, colour, radius) =>
      new deck.ScatterplotLayer({
        id, data, visible: showsEnds, pickable: true, billboard: true, radiusUnits: "pixels", parameters: IN_FRONT,
        getPosition: (end) => pointAt(pointOfEnd(end)), getRadius: radius, getFillColor: colour,
      });
    this.paint(quantity, sample);
    if (chosen !== this.chosen?.[0]) this.chosen = chosen === null ? [] : [chosen];
    const layers = [
      new deck.PathLayer({
        id: "vessels", data: this.vessels, ...shape, widthMinPixels: THINNEST, pickable: true, extensions: this.shading,
        getColor: part(this.colours, 4), updateTriggers: { getColor: [quantity.name, sample] },
      }),
      new deck.PathLayer({
        id: "chosen", data: this.chosen, ...tubes, getPath: shape.getPath, getWidth: 3, widthUnits: "pixels",
        getColor: CHOSEN, parameters: IN_FRONT,
      }),
      marks("outlets", scene.outlets, OUTLET, scene.outlets.length > 500 ? 1.5 : 3.5),
      marks("inlets", scene.inlets, INLET, scene.inlets.length > 20 ? 4 : 7),
    ];
    this.deck.setProps({ layers });
  }
}

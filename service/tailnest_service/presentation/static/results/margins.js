export function marginsView() {}

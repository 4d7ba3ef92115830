// `npm run bench`. The benchmark lives in bench/.

export { main } from '../bench/main.ts';

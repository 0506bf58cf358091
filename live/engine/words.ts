/** The table of the chapter "Look up a word": common English nouns and verbs, with their regular forms. */

/** By what they are. Each makes its plural by `withS`. */
const NOUNS: Readonly<Record<string, string>> = {
  "an animal": `ant ape badger bat bear beaver bee beetle bird bull butterfly camel cat cheetah chicken cow crab
    crocodile crow dog dolphin donkey dove duck eagle eel elephant falcon ferret finch fly fox frog giraffe goat
    gorilla gull hamster hare hawk hedgehog hen heron horse hyena insect jaguar kangaroo kitten koala lamb leopard
    lion lizard llama lobster mole monkey moth mule otter owl oyster panda parrot peacock penguin pig pigeon pony
    puppy rabbit rat raven robin seal shark snail snake sparrow spider squirrel swan tiger toad turkey turtle
    wasp whale worm zebra`,
  "something to eat": `almond apple apricot banana bean berry biscuit burger cabbage cake carrot cheese cherry
    chocolate coconut cookie cucumber curry dumpling egg fig grape lemon lentil lime meal melon muffin mushroom
    noodle nut olive omelette onion orange pancake pea peach peanut pear pepper pickle pie pineapple pizza plum
    pudding pumpkin radish raisin salad sandwich sauce sausage snack soup stew strawberry tart turnip waffle walnut`,
  "a part of the body": `ankle arm back beard bone brain cheek chest chin ear elbow eye face finger hair hand head heart
    heel hip jaw knee leg lip lung mouth muscle nail neck nose rib shoulder throat thumb toe tongue wrist`,
  "a person": `actor artist aunt author baby baker boy brother builder captain cousin dancer daughter dentist doctor
    driver engineer farmer father friend girl guest judge king lawyer mother musician neighbour nephew niece nurse
    painter parent pilot pirate player poet prince queen reader sailor scientist singer sister soldier son spy
    student teacher uncle waiter writer`,
  "a place": `airport bakery bank barn bedroom bridge castle cellar church cinema city college cottage country factory
    farm garage garden harbour home hospital hotel house kitchen library market museum office palace park prison
    restaurant road room school shop square station street temple theatre tower town tunnel university village zoo`,
  "a part of nature": `beach branch bush cave cliff cloud coast comet daisy desert field fire flower forest galaxy
    glacier hill island jungle lake meadow moon mountain oak ocean pebble pine planet pond rainbow river rock root
    rose sea seed shadow shell sky star stone storm stream sun tree tulip valley wave weed wind world`,
  "a thing": `bag ball balloon basket bed bell blanket book bottle bowl box broom bucket button camera candle card
    carpet chair clock coin computer cup curtain desk dish doll door drum envelope flag flute fork guitar hammer jar
    kettle key ladder lamp laptop letter map mirror mug needle pen pencil phone piano picture pillow plate pot radio
    ring rope screen sofa spoon table tent ticket towel toy trumpet umbrella vase violin wall wallet wheel window`,
  "something to wear": `apron belt boot cap cloak coat dress glove hat helmet jacket necklace sandal shirt shoe skirt
    slipper sock suit sweater tie uniform`,
  "a vehicle": `ambulance bicycle bike boat bus canoe car cart ferry helicopter lorry plane rocket scooter ship sledge
    submarine taxi tractor train tram truck van wagon yacht`,
  "a time": `afternoon autumn birthday century day decade evening holiday hour minute moment month morning night
    season second spring summer week weekend winter year`,
  "a word of computing": `bit byte client code column crowd file hash message network number password query row scheme
    secret server shard stripe sum word`,
};

/** Each is regular, and doubles no letter. */
const VERBS = `accept add admire advise allow announce answer appear apply argue arrange arrive ask attach attack avoid
  bake balance bathe behave believe belong blame blink boil borrow bounce breathe brush bury call calm carry carve
  cause celebrate change charge chase cheat check cheer chew claim clean clear climb close collect compare complain
  connect consider contain continue cook copy correct cough count cover crash crawl create cross cry cycle damage
  dance decide decode decorate deliver depend describe deserve destroy develop disappear discover discuss divide doubt
  download drown dry earn empty encode end enjoy enter escape examine exist expand expect explain explore fail fasten
  fear fetch fill finish fix float flow fold follow force frighten fry gather glow greet guard guess guide handle
  happen hate heal help hope hunt hurry ignore imagine improve include increase inform invent invite join joke jump
  kick kill kiss knock land last laugh launch leak lick lift like list listen live load lock look love manage march
  mark marry match measure melt mend miss mix move name need notice obey observe offer open order own pack paint pass
  pause perform pick place plant play please point pour practise pray prepare press pretend prevent print produce
  promise protect prove pull push race rain raise reach receive record reduce refuse relax remain remember remind
  remove repair repeat replace reply report rescue rest retrieve return reveal roll rule rush sail save scare scream
  search serve share shout sign smile sneeze snow solve sort sound start stay store stretch study succeed suggest
  supply support suppose surprise switch talk taste test thank touch trade trust try turn type unlock use vanish visit
  vote wait walk wander want warn wash waste watch water weigh welcome whisper whistle wish wonder work worry yawn`;

const split = (text: string): string[] => text.trim().split(/\s+/);

/** "fly" gives "flies", "fox" gives "foxes", and "cat" gives "cats". */
const withS = (word: string): string =>
  `${word.replace(/(?<=[^aeiou])y$/, "ie").replace(/(s|x|ch|sh)$/, "$1e")}s`;

const withEd = (verb: string): string =>
  `${verb.replace(/(?<=[^aeiou])y$/, "i").replace(/e$/, "")}ed`;

export const wordRows = (): [word: string, meaning: string][] => [
  ...Object.entries(NOUNS).flatMap(([kind, nouns]) =>
    split(nouns).flatMap((noun): [string, string][] => [
      [noun, kind],
      [withS(noun), `more than one ${noun}`],
    ]),
  ),
  ...split(VERBS).flatMap((verb): [string, string][] => [
    [verb, "a verb"],
    [withS(verb), `a form of "to ${verb}"`],
    [`${verb.replace(/e$/, "")}ing`, `a form of "to ${verb}"`],
    [withEd(verb), `the past of "to ${verb}"`],
  ]),
];
